"""A resting baseline: the spectra over the hand areas, the mu peak and the SMR predictor."""

from xml.etree.ElementTree import Element

from bci_online.core.errors import BciError
from bci_online.core.plans.protocol import EYES_OPEN
from bci_online.report import plotting
from bci_online.report import wording as words
from bci_online.report.markup import card, table, tag, tile
from bci_online.report.session_facts import SessionFacts

PREDICTOR_NOTE = (
    "The SMR predictor is the largest height of the eyes-open spectrum above its 1/f floor, "
    "averaged over C3 and C4. Blankertz et al. found it to correlate with later feedback accuracy "
    "at r = 0.53, so it is a hint and no verdict on one person."
)


def verdict(session: SessionFacts) -> Element:
    try:
        baseline = session.baseline
    except BciError as error:
        why = words.sentence(session.without_folder(error))
        return tag("div.verdict.none", tag("p.headline", "No resting spectrum"), tag("p", why))
    if baseline.predictor is None:
        return tag("div.verdict.none", tag("p.headline", "Too little rest with the eyes open"))
    peak = words.hertz(baseline.mu_peak)
    seconds = min(own.seconds for own in baseline.spectra[EYES_OPEN].values())
    tiles = (
        tile("Mu peak", peak, "eyes open"),
        tile("SMR predictor", words.decibels(baseline.predictor), "above the 1/f floor"),
        tile("Clean rest", f"{seconds:.0f} s", "eyes open; the paper takes 120 s"),
    )
    return tag(
        "div.verdict.good" if baseline.mu_peak else "div.verdict.none",
        tag("p.headline", f"Mu rhythm at {peak}" if baseline.mu_peak else "No clear mu peak"),
        tag("p", PREDICTOR_NOTE),
        tag("dl.tiles", *tiles),
    )


def spectra(session: SessionFacts, title: str) -> Element:
    baseline = session.baseline
    sites = list(next(iter(baseline.spectra.values())))
    figure = plotting.new_figure(plotting.WIDE, 3.0)
    panels = plotting.grid_of(figure, 1, len(sites), shared=True)[0]
    for axes, site in zip(panels, sites, strict=True):
        for index, (condition, by_site) in enumerate(reversed(baseline.spectra.items())):
            own, (colour, dash) = by_site[site], plotting.series(index)
            axes.plot(baseline.frequencies, own.power, c=colour, ls=dash, label=_named(condition))
            if condition == EYES_OPEN:
                floor = {"c": plotting.EDGE, "ls": ":", "label": "1/f floor, eyes open"}
                axes.plot(baseline.frequencies, own.noise, **floor)
                axes.fill_between(baseline.frequencies, own.noise, own.power, fc=(colour, 0.12))
        axes.set(title=plotting.label(site), xlabel="Frequency (Hz)")
        axes.set_xlim(baseline.frequencies[0], baseline.frequencies[-1])
        axes.grid(axis="y")
    panels[0].set_ylabel("Power (dB)")
    plotting.legend(figure, panels[0])
    alternative = f"Resting spectra at {' and '.join(sites)}."
    note = " ".join(["Each site is taken less the mean of its neighbours.", *baseline.notes])
    return card(title, plotting.image(figure, alternative), note=note, wide=True)


def peaks(session: SessionFacts, title: str) -> Element:
    rows = [
        (
            f"{_named(condition)}, {site}",
            words.hertz(own.mu_peak),
            words.decibels(own.strength),
            f"{own.seconds:.0f} s",
        )
        for condition, by_site in reversed(session.baseline.spectra.items())
        for site, own in by_site.items()
    ]
    headings = ("Condition", "Peak in the mu band", "Largest height above the floor", "Clean rest")
    note = "With the eyes closed, the visual alpha rhythm adds to the peak."
    return card(title, table(headings, rows), note=note, wide=True)


def _named(condition: str) -> str:
    return words.sentence(condition.replace("_", " "))
