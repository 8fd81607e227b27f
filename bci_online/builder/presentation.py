"""What the participant's screen says, shows and plays for a session."""

import hashlib
from dataclasses import dataclass, field

from bci_online.core.plans.cue_files import CueFile
from bci_online.core.plans.protocol import ClassCue, Protocol
from bci_online.core.plans.screen_texts import class_text, screen_texts
from bci_online.core.signal.marker_classes import REST, Classes, canonical_marker, is_rest
from bci_online.core.wire.messages import ClassWording, Wording


@dataclass
class Presentation:
    wording: Wording = field(default_factory=Wording)
    files: dict[str, CueFile] = field(default_factory=dict)
    """By the id under which the pages ask for them."""
    has_sound: bool = False


def presentation(protocol: Protocol | None, classes: Classes) -> Presentation:
    """The files are read now, so that nothing on the disk can change a cue during the session."""
    language = protocol.language if protocol else "en"
    own_texts = protocol.texts if protocol else {}
    made = Presentation(Wording(language, screen_texts(language, own_texts), {}, [*own_texts]))
    made.has_sound = bool(protocol and protocol.beep_at is not None)
    for name in classes:
        cue = protocol.cues.get(name, ClassCue()) if protocol else ClassCue()
        usual = class_text(REST if is_rest(name) else canonical_marker(name), language) or name
        own = made.wording.classes[name] = ClassWording(
            text=usual if cue.text is None else cue.text,
            is_written=cue.text is not None,
            is_rest=is_rest(name),
        )
        for kind, file in protocol.files_of(name).items() if protocol else ():
            made.files[key := hashlib.sha256(file.data).hexdigest()[:24]] = file
            setattr(own, kind, key)
            made.has_sound |= kind == "sound"
    return made
