// The steps of test_whole_life.py, through the C# client, polled as a game engine would.

using System;
using System.Collections.Generic;
using System.Globalization;
using System.Threading;
using System.Threading.Tasks;
using BciOnline;

static class WholeLife
{
    static BciClient bci;

    static void Until(Func<bool> condition)
    {
        for (; !condition(); Thread.Sleep(4)) bci.Poll();
    }

    static T Get<T>(Task<T> task)
    {
        Until(() => task.IsCompleted);
        return task.GetAwaiter().GetResult();
    }

    static void Main(string[] arguments)
    {
        // A decimal comma must not reach the JSON.
        CultureInfo.DefaultThreadCurrentCulture = CultureInfo.CurrentCulture = new CultureInfo("de-DE");
        var said = new JsonObject();
        var main = Thread.CurrentThread;
        bci = new BciClient(arguments[0]);
        bci.On<Message>(_ => { if (Thread.CurrentThread != main) Environment.Exit(1); });
        bci.Refused += error => said[bci.IsConnected ? "refused" : "early"] = error.Code;
        bci.Closed += ended => said["ended"] = ended;
        bci.Send(new StateRequest());
        Console.WriteLine("waiting");
        Until(() => bci.State != null);
        bci.Send(new StartRequest());
        Get(bci.Send(new ConnectRequest { Source = "simulated", Markers = "app", Speed = 80 }));
        var text = "é \"\\\n\u0001 😀" + new string('x', 100);
        Get(bci.Send(new MarkerRequest { Text = text }));
        said["echoed"] = Get(bci.Send(new StateRequest())).State.MarkersSeen.ContainsKey(text);

        Get(bci.Send(new CalibrateRequest { SelfPaced = true, Trials = 32, Wait = false }));
        var finished = bci.Next<StateMessage>(state => state.Status == "finished");
        var now = Get(bci.Send(new ClockRequest())).Now.Value;
        for (var n = 0; n < 32; n++)
            bci.Send(new MarkerRequest { Text = n % 2 > 0 ? "right" : "left", At = now + 0.5 + n / 8.0 });
        var result = Get(finished);
        said["n_trials"] = result.Calibration.NTrials + result.Calibration.NLeftOut;

        Get(bci.Send(new ConnectRequest { Source = "simulated", Markers = "app", Speed = 4, Seed = 1 }));
        Get(bci.Send(new RunRequest { Model = result.Model, Free = true, Wait = false }));
        var steered = new List<bool>();
        foreach (var wanted in new[] { 0, -1, 1 })
        {
            Get(bci.Send(new SimulateRequest { Imagine = new[] { "left", null, "right" }[wanted + 1] }));
            int steady = 0, n = 0;
            Get(bci.Next<LiveMessage>(live =>
            {
                steady = live.Active > 0 && bci.Control == wanted ? steady + 1 : 0;
                return steady == 32 || ++n == 640;
            }));
            steered.Add(steady == 32);
        }
        Get(bci.Send(new QuitRequest()));
        Until(() => !bci.IsConnected);
        said["steered"] = steered;
        said["control"] = bci.Control;
        Console.WriteLine(said);
        Until(() => bci.IsConnected);
        Console.WriteLine("back");
        bci.Dispose();
    }
}
