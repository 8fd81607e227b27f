// A client of bci-online for .NET Standard 2.1, and so for Unity. It needs nothing else, and
// reconnects by itself. Handlers run, and requests complete, only inside Poll.
//
//   var bci = new BciClient("ws://127.0.0.1:8765/ws");
//   bci.On<ScoreMessage>(score => Console.WriteLine(score.Predicted));
//   bci.Opened += () => bci.Send(new ConnectRequest { Source = "simulated", Markers = "app" });
//   bci.Poll();  // Once a frame.

using System;
using System.Collections;
using System.Collections.Concurrent;
using System.Collections.Generic;
using System.Diagnostics;
using System.Globalization;
using System.IO;
using System.Net.WebSockets;
using System.Text;
using System.Threading;
using System.Threading.Tasks;

namespace BciOnline
{
    /// <summary>Use it from one thread, such as Unity's main thread.</summary>
    public sealed class BciClient : IDisposable
    {
        const int RetryMs = 500, StaleMs = 500, MostUnpolled = 4096;

        readonly CancellationTokenSource disposed = new CancellationTokenSource();
        readonly ConcurrentQueue<Action> unpolled = new ConcurrentQueue<Action>();
        readonly Dictionary<int, TaskCompletionSource<Reply>> unanswered =
            new Dictionary<int, TaskCompletionSource<Reply>>();
        readonly Stopwatch clock = Stopwatch.StartNew();
        Action<Message> handlers;
        ClientWebSocket socket;
        Task sending = Task.CompletedTask;
        int lastId;
        double control;
        long controlHeard;

        /// <param name="url">With ?token= if the server has one, ?topics= to hear fewer.</param>
        public BciClient(string url = "ws://127.0.0.1:8765/ws")
        {
            var address = new Uri(url);
            Task.Run(() => StayConnected(address));
        }

        public event Action Opened;

        /// <summary>Its argument is true if the server has quit.</summary>
        public event Action<bool> Closed;

        /// <summary>Every request that fails, also one whose task nobody awaits.</summary>
        public event Action<BciException> Refused;

        public bool IsConnected => socket != null;

        /// <summary>The latest state, or null until there is a connection.</summary>
        public StateMessage State { get; private set; }

        /// <summary>The latest live control, from -1 to 1; 0 when frames stop.</summary>
        public double Control =>
            IsConnected && clock.ElapsedMilliseconds - controlHeard < StaleMs ? control : 0;

        /// <summary>Listen to one kind of message. Calling the result ends that.</summary>
        public Action On<T>(Action<T> handler) where T : Message
        {
            Action<Message> filtered = message => { if (message is T) handler((T)message); };
            handlers += filtered;
            return () => handlers -= filtered;
        }

        /// <summary>Wait for the next message of a kind that meets the condition.</summary>
        public Task<T> Next<T>(Func<T, bool> condition = null) where T : Message
        {
            var found = new TaskCompletionSource<T>();
            Action stop = null;
            stop = On<T>(message =>
            {
                if (condition != null && !condition(message)) return;
                stop();
                found.TrySetResult(message);
            });
            return found.Task;
        }

        /// <summary>
        /// The task fails with a BciException if the request is refused. Await it, and never block
        /// on it. A request is not kept for later, since a late cue would be a wrong one.
        /// </summary>
        public Task<Reply> Send(Request request)
        {
            var reply = new TaskCompletionSource<Reply>();
            if (socket == null)
            {
                Fail(reply, BciException.Disconnected());
                return reply.Task;
            }
            request["id"] = ++lastId;
            var bytes = Encoding.UTF8.GetBytes(Json.Write(request));
            unanswered[lastId] = reply;
            sending = SendAfter(sending, socket, bytes);
            return reply.Task;
        }

        /// <summary>Deliver all that has come. Call it once a frame.</summary>
        public void Poll()
        {
            for (var n = unpolled.Count; n > 0 && unpolled.TryDequeue(out var deliver); n--)
                if (!disposed.IsCancellationRequested) deliver();
        }

        /// <summary>Disconnect for good. The server goes on; a QuitRequest ends it.</summary>
        public void Dispose()
        {
            // What was sent last, such as a QuitRequest, still has to get out.
            sending.Wait(RetryMs);
            disposed.Cancel();
            Lose(false);
        }

        async Task StayConnected(Uri address)
        {
            while (!disposed.IsCancellationRequested)
            {
                using (var attempt = new ClientWebSocket())
                {
                    var wasOpen = false;
                    try
                    {
                        attempt.Options.Proxy = null;
                        await attempt.ConnectAsync(address, disposed.Token);
                        wasOpen = true;
                        unpolled.Enqueue(() => Open(attempt));
                        await Receive(attempt);
                    }
                    catch (Exception)
                    {
                        // Runtimes differ in what they throw for a lost connection.
                    }
                    var ended = attempt.CloseStatus == WebSocketCloseStatus.EndpointUnavailable;
                    if (wasOpen) unpolled.Enqueue(() => Lose(ended));
                }
                await Task.Delay(RetryMs);
            }
        }

        async Task Receive(ClientWebSocket from)
        {
            var piece = new ArraySegment<byte>(new byte[65536]);
            var whole = new MemoryStream();
            // An app that has stopped polling starts afresh, and does not fill the memory.
            while (unpolled.Count < MostUnpolled)
            {
                var received = await from.ReceiveAsync(piece, disposed.Token);
                if (received.MessageType == WebSocketMessageType.Close) return;
                whole.Write(piece.Array, 0, received.Count);
                if (!received.EndOfMessage) continue;
                var frame = Json.Fill(new JsonObject(), Json.Parse(Encoding.UTF8.GetString(whole.ToArray())));
                var heard = clock.ElapsedMilliseconds;
                whole.SetLength(0);
                unpolled.Enqueue(() => Take(Json.Text(frame["topic"]), frame["message"], heard));
            }
            while (!unpolled.IsEmpty) await Task.Delay(RetryMs, disposed.Token);
        }

        static async Task SendAfter(Task before, ClientWebSocket to, byte[] bytes)
        {
            await before.ConfigureAwait(false);
            try
            {
                var text = new ArraySegment<byte>(bytes);
                await to.SendAsync(text, WebSocketMessageType.Text, true, CancellationToken.None)
                    .ConfigureAwait(false);
            }
            catch (Exception)
            {
                to.Abort();  // Receiving then fails too, and with it all that is unanswered.
            }
        }

        void Open(ClientWebSocket opened)
        {
            socket = opened;
            Send(new StateRequest()).ContinueWith(
                asked => { if (asked.Exception == null && State == null) Deliver(asked.Result.State); },
                TaskContinuationOptions.ExecuteSynchronously);
            Opened?.Invoke();
        }

        void Take(string topic, object fields, long heard)
        {
            if (topic == "reply")
            {
                var reply = Json.Fill(new Reply(), fields);
                if (!unanswered.TryGetValue(reply.Id ?? 0, out var waiting)) return;
                unanswered.Remove(reply.Id.Value);
                if (reply.Ok) waiting.SetResult(reply);
                else Fail(waiting, new BciException(reply.Code, reply.Error));
                return;
            }
            var message = Json.Fill(Topics.New(topic), fields);
            if (message is LiveMessage)
            {
                control = Json.Number(message["control"]);
                controlHeard = heard;
            }
            Deliver(message);
        }

        void Deliver(Message message)
        {
            State = message as StateMessage ?? State;
            handlers?.Invoke(message);
        }

        void Fail(TaskCompletionSource<Reply> waiting, BciException error)
        {
            waiting.SetException(error);
            Refused?.Invoke(error);
        }

        void Lose(bool ended)
        {
            if (socket == null) return;
            socket = null;
            State = null;
            var waiting = new List<TaskCompletionSource<Reply>>(unanswered.Values);
            unanswered.Clear();
            foreach (var reply in waiting) Fail(reply, BciException.Disconnected());
            Closed?.Invoke(ended);
        }
    }

    /// <summary>A refused request. Code is the server's, or "disconnected".</summary>
    public sealed class BciException : Exception
    {
        public BciException(string code, string message) : base(message) { Code = code; }

        public string Code { get; }

        internal static BciException Disconnected() =>
            new BciException("disconnected", "the server cannot be reached; check that it is running.");
    }

    /// <summary>The indexer also reaches fields that a later server has added.</summary>
    public class JsonObject
    {
        internal Dictionary<string, object> Members = new Dictionary<string, object>();

        public object this[string name]
        {
            get { return Members.TryGetValue(name, out var member) ? member : null; }
            set { Members[name] = value; }
        }

        public override string ToString() => Json.Write(this);
    }

    /// <summary>Only the fields that are set are sent; the server has defaults for the rest.</summary>
    public class Request : JsonObject
    {
        public Request(string command) { this["command"] = command; }
    }

    public class Message : JsonObject
    {
        public int V => Json.Integer(this["v"]);
        public int Seq => Json.Integer(this["seq"]);
        public string Session => Json.Text(this["session"]);
        public double T => Json.Number(this["t"]);
    }

    // .NET Standard has no JSON. This uses no reflection, which Unity's code stripping would break.
    internal sealed class Json
    {
        static readonly CultureInfo Invariant = CultureInfo.InvariantCulture;
        string text;
        int at;

        internal static double Number(object value) => Convert.ToDouble(value, Invariant);
        internal static int Integer(object value) => Convert.ToInt32(value, Invariant);
        internal static bool Flag(object value) => Convert.ToBoolean(value, Invariant);
        internal static string Text(object value) => (string)value;
        internal static double? NumberOrNull(object value) => value == null ? (double?)null : Number(value);
        internal static int? IntegerOrNull(object value) => value == null ? (int?)null : Integer(value);
        internal static bool? FlagOrNull(object value) => value == null ? (bool?)null : Flag(value);

        internal static T Fill<T>(T empty, object value) where T : JsonObject
        {
            if (value == null || value is T) return (T)value;
            empty.Members = (Dictionary<string, object>)value;
            return empty;
        }

        internal static T[] Items<T>(object value, Func<object, T> read)
        {
            if (value == null || value is T[]) return (T[])value;
            return ((List<object>)value).ConvertAll(item => read(item)).ToArray();
        }

        internal static Dictionary<string, T> Map<T>(object value, Func<object, T> read)
        {
            if (value == null || value is Dictionary<string, T>) return (Dictionary<string, T>)value;
            var map = new Dictionary<string, T>();
            foreach (var pair in (Dictionary<string, object>)value) map[pair.Key] = read(pair.Value);
            return map;
        }

        internal static string Write(object value)
        {
            if (value == null) return "null";
            if (value is bool) return (bool)value ? "true" : "false";
            if (value is string) return Quoted((string)value);
            if (value is JsonObject) return Write(((JsonObject)value).Members);
            var parts = new List<string>();
            if (value is IDictionary)
            {
                foreach (DictionaryEntry pair in (IDictionary)value)
                    parts.Add(Quoted(pair.Key.ToString()) + ":" + Write(pair.Value));
                return "{" + string.Join(",", parts) + "}";
            }
            if (value is IEnumerable)
            {
                foreach (var item in (IEnumerable)value) parts.Add(Write(item));
                return "[" + string.Join(",", parts) + "]";
            }
            var number = Number(value);
            if (double.IsNaN(number) || double.IsInfinity(number))
                throw new ArgumentException("a request cannot hold " + number + "; give a number.");
            return number.ToString("R", Invariant);
        }

        static string Quoted(string plain)
        {
            var quoted = new StringBuilder("\"");
            foreach (var c in plain)
                if (c < ' ' || c == '"' || c == '\\') quoted.Append("\\u" + ((int)c).ToString("x4"));
                else quoted.Append(c);
            return quoted.Append('"').ToString();
        }

        internal static object Parse(string text) => new Json { text = text }.ReadValue();

        char Peek()
        {
            while (text[at] <= ' ' || text[at] == ',' || text[at] == ':') at++;
            return text[at];
        }

        object ReadValue()
        {
            switch (Peek())
            {
                case '{':
                    var members = new Dictionary<string, object>();
                    for (at++; Peek() != '}';) members[ReadString()] = ReadValue();
                    at++;
                    return members;
                case '[':
                    var items = new List<object>();
                    for (at++; Peek() != ']';) items.Add(ReadValue());
                    at++;
                    return items;
                case '"': return ReadString();
                case 't': at += 4; return true;
                case 'f': at += 5; return false;
                case 'n': at += 4; return null;
            }
            var start = at;
            while (at < text.Length && "+-.0123456789eE".IndexOf(text[at]) >= 0) at++;
            return double.Parse(text.Substring(start, at - start), Invariant);
        }

        string ReadString()
        {
            var plain = new StringBuilder();
            for (at++; text[at] != '"'; at++)
            {
                if (text[at] != '\\') plain.Append(text[at]);
                else if (text[++at] != 'u') plain.Append("\"\\/\b\f\n\r\t"["\"\\/bfnrt".IndexOf(text[at])]);
                else plain.Append((char)Convert.ToInt32(text.Substring((at += 4) - 3, 4), 16));
            }
            at++;
            return plain.ToString();
        }
    }
}

// All below is written from the server's schema by: python -m tools.client_types

namespace BciOnline
{
    public sealed class ActionMessage : Message
    {
        public string Event => Json.Text(this["event"]);
        public string Cause => Json.Text(this["cause"]);
        public double At => Json.Number(this["at"]);
        public double? StreamTime => Json.NumberOrNull(this["stream_time"]);
        public int? Action => Json.IntegerOrNull(this["action"]);
        public string Name => Json.Text(this["name"]);
        public int? Trial => Json.IntegerOrNull(this["trial"]);
        public string Label => Json.Text(this["label"]);
    }

    public sealed class ActionStatus : JsonObject
    {
        public string Name => Json.Text(this["name"]);
        public string On => Json.Text(this["on"]);
        public string Label => Json.Text(this["label"]);
        public bool Running => Json.Flag(this["running"]);
        public int Fired => Json.Integer(this["fired"]);
        public int? Most => Json.IntegerOrNull(this["most"]);
    }

    public sealed class ActionsState : JsonObject
    {
        public bool Armed => Json.Flag(this["armed"]);
        public ActionStatus[] Actions => Json.Items(this["actions"], x0 => Json.Fill(new ActionStatus(), x0));
        public string Fault => Json.Text(this["fault"]);
    }

    public sealed class NoteRequest : Request
    {
        public NoteRequest() : base("note") { }
        public string Text { get => Json.Text(this["text"]); set => this["text"] = value; }
        public string Session { get => Json.Text(this["session"]); set => this["session"] = value; }
    }

    public sealed class ArmRequest : Request
    {
        public ArmRequest() : base("arm") { }
    }

    public sealed class AssignRequest : Request
    {
        public AssignRequest() : base("assign") { }
        public string Participant { get => Json.Text(this["participant"]); set => this["participant"] = value; }
        public string Group { get => Json.Text(this["group"]); set => this["group"] = value; }
        public string Partner { get => Json.Text(this["partner"]); set => this["partner"] = value; }
    }

    public sealed class CalibrateRequest : Request
    {
        public CalibrateRequest() : base("calibrate") { }
        public string Participant { get => Json.Text(this["participant"]); set => this["participant"] = value; }
        public string Protocol { get => Json.Text(this["protocol"]); set => this["protocol"] = value; }
        public string Language { get => Json.Text(this["language"]); set => this["language"] = value; }
        public int? Trials { get => Json.IntegerOrNull(this["trials"]); set => this["trials"] = value; }
        public int? Seed { get => Json.IntegerOrNull(this["seed"]); set => this["seed"] = value; }
        public string Classes { get => Json.Text(this["classes"]); set => this["classes"] = value; }
        public string[] Class { get => Json.Items(this["class"], x0 => Json.Text(x0)); set => this["class"] = value; }
        public string[] Assign { get => Json.Items(this["assign"], x0 => Json.Text(x0)); set => this["assign"] = value; }
        public Dictionary<string, object> Params { get => Json.Map(this["params"], x0 => x0); set => this["params"] = value; }
        public string[] Set { get => Json.Items(this["set"], x0 => Json.Text(x0)); set => this["set"] = value; }
        public double[] Window { get => Json.Items(this["window"], x0 => Json.Number(x0)); set => this["window"] = value; }
        public object Channels { get => this["channels"]; set => this["channels"] = value; }
        public bool SelfPaced { get => Json.Flag(this["self_paced"]); set => this["self_paced"] = value; }
        public double? CueGap { get => Json.NumberOrNull(this["cue_gap"]); set => this["cue_gap"] = value; }
        public bool Wait { get => Json.Flag(this["wait"]); set => this["wait"] = value; }
        public string Decoder { get => Json.Text(this["decoder"]); set => this["decoder"] = value; }
    }

    public sealed class Calibration : JsonObject
    {
        public string Decoder => Json.Text(this["decoder"]);
        public int NTrials => Json.Integer(this["n_trials"]);
        public int NLeftOut => Json.Integer(this["n_left_out"]);
        public double Accuracy => Json.Number(this["accuracy"]);
        public double ChanceLimit => Json.Number(this["chance_limit"]);
        public double[][] Bands => Json.Items(this["bands"], x0 => Json.Items(x0, x1 => Json.Number(x1)));
        public double[][] RealisedBands => Json.Items(this["realised_bands"], x0 => Json.Items(x0, x1 => Json.Number(x1)));
        public string[] Notes => Json.Items(this["notes"], x0 => Json.Text(x0));
        public Dictionary<string, double> Candidates => Json.Map(this["candidates"], x0 => Json.Number(x0));
        public string[] BadChannels => Json.Items(this["bad_channels"], x0 => Json.Text(x0));
        public string[] Confounds => Json.Items(this["confounds"], x0 => Json.Text(x0));
        public OperatingCurve SelfPaced => Json.Fill(new OperatingCurve(), this["self_paced"]);
        public Dictionary<string, int> LeftOut => Json.Map(this["left_out"], x0 => Json.Integer(x0));
        public string[] Warnings => Json.Items(this["warnings"], x0 => Json.Text(x0));
        public string BetterDecoder => Json.Text(this["better_decoder"]);
    }

    public sealed class ChannelQuality : JsonObject
    {
        public string Name => Json.Text(this["name"]);
        public double Amplitude => Json.Number(this["amplitude"]);
        public double LineNoise => Json.Number(this["line_noise"]);
        public bool Flat => Json.Flag(this["flat"]);
        public bool Railed => Json.Flag(this["railed"]);
        public string Verdict => Json.Text(this["verdict"]);
        public string ShortName => Json.Text(this["short_name"]);
        public double[] Position => Json.Items(this["position"], x0 => Json.Number(x0));
    }

    public sealed class Choices : JsonObject
    {
        public StreamChoice[] Streams => Json.Items(this["streams"], x0 => Json.Fill(new StreamChoice(), x0));
        public string[] Recordings => Json.Items(this["recordings"], x0 => Json.Text(x0));
        public ProtocolChoice[] Protocols => Json.Items(this["protocols"], x0 => Json.Fill(new ProtocolChoice(), x0));
        public DecoderChoice[] Decoders => Json.Items(this["decoders"], x0 => Json.Fill(new DecoderChoice(), x0));
        public ModelChoice[] Models => Json.Items(this["models"], x0 => Json.Fill(new ModelChoice(), x0));
        public Dictionary<string, string> InvalidProtocols => Json.Map(this["invalid_protocols"], x0 => Json.Text(x0));
        public Dictionary<string, string> Languages => Json.Map(this["languages"], x0 => Json.Text(x0));
        public string[] Boards => Json.Items(this["boards"], x0 => Json.Text(x0));
        public string[] SerialPorts => Json.Items(this["serial_ports"], x0 => Json.Text(x0));
    }

    public sealed class ClassWording : JsonObject
    {
        public string Text => Json.Text(this["text"]);
        public bool IsWritten => Json.Flag(this["is_written"]);
        public bool IsRest => Json.Flag(this["is_rest"]);
        public string Picture => Json.Text(this["picture"]);
        public string Sound => Json.Text(this["sound"]);
    }

    public sealed class CollectedMessage : Message
    {
        public int Trial => Json.Integer(this["trial"]);
        public string Label => Json.Text(this["label"]);
        public bool Valid => Json.Flag(this["valid"]);
        public string Reason => Json.Text(this["reason"]);
        public bool Artifact => Json.Flag(this["artifact"]);
        public double CueTime => Json.Number(this["cue_time"]);
    }

    public sealed class CompareMessage : Message
    {
        public int Trial => Json.Integer(this["trial"]);
        public string Label => Json.Text(this["label"]);
        public string Predicted => Json.Text(this["predicted"]);
        public Dictionary<string, double> Probabilities => Json.Map(this["probabilities"], x0 => Json.Number(x0));
        public double Confidence => Json.Number(this["confidence"]);
        public double? Bar => Json.NumberOrNull(this["bar"]);
        public bool Valid => Json.Flag(this["valid"]);
        public string Reason => Json.Text(this["reason"]);
        public bool Artifact => Json.Flag(this["artifact"]);
        public string Decoder => Json.Text(this["decoder"]);
        public double LatencyMs => Json.Number(this["latency_ms"]);
        public bool Late => Json.Flag(this["late"]);
        public bool Unsure => Json.Flag(this["unsure"]);
        public bool Early => Json.Flag(this["early"]);
        public double CueTime => Json.Number(this["cue_time"]);
        public double DecidedTime => Json.Number(this["decided_time"]);
        public string[] Repaired => Json.Items(this["repaired"], x0 => Json.Text(x0));
        public bool Trusted => Json.Flag(this["trusted"]);
        public string Name => Json.Text(this["name"]);
    }

    public sealed class ConnectRequest : Request
    {
        public ConnectRequest() : base("connect") { }
        public string Source { get => Json.Text(this["source"]); set => this["source"] = value; }
        public string Name { get => Json.Text(this["name"]); set => this["name"] = value; }
        public string Markers { get => Json.Text(this["markers"]); set => this["markers"] = value; }
        public string ChannelNames { get => Json.Text(this["channel_names"]); set => this["channel_names"] = value; }
        public double Speed { get => Json.Number(this["speed"]); set => this["speed"] = value; }
        public string TriggerChannel { get => Json.Text(this["trigger_channel"]); set => this["trigger_channel"] = value; }
        public double? Scale { get => Json.NumberOrNull(this["scale"]); set => this["scale"] = value; }
        public int Seed { get => Json.Integer(this["seed"]); set => this["seed"] = value; }
        public double Timeout { get => Json.Number(this["timeout"]); set => this["timeout"] = value; }
        public string Address { get => Json.Text(this["address"]); set => this["address"] = value; }
        public string Board { get => Json.Text(this["board"]); set => this["board"] = value; }
        public string SerialPort { get => Json.Text(this["serial_port"]); set => this["serial_port"] = value; }
        public string MacAddress { get => Json.Text(this["mac_address"]); set => this["mac_address"] = value; }
        public string SerialNumber { get => Json.Text(this["serial_number"]); set => this["serial_number"] = value; }
        public string IpAddress { get => Json.Text(this["ip_address"]); set => this["ip_address"] = value; }
        public int IpPort { get => Json.Integer(this["ip_port"]); set => this["ip_port"] = value; }
        public string Trigger { get => Json.Text(this["trigger"]); set => this["trigger"] = value; }
    }

    public sealed class CorrectRequest : Request
    {
        public CorrectRequest() : base("correct") { }
        public string Session { get => Json.Text(this["session"]); set => this["session"] = value; }
        public string Participant { get => Json.Text(this["participant"]); set => this["participant"] = value; }
        public string Reason { get => Json.Text(this["reason"]); set => this["reason"] = value; }
    }

    public sealed class CueMessage : Message
    {
        public int Trial => Json.Integer(this["trial"]);
        public string Phase => Json.Text(this["phase"]);
        public string Label => Json.Text(this["label"]);
        public double At => Json.Number(this["at"]);
        public double Duration => Json.Number(this["duration"]);
    }

    public sealed class DecoderChoice : JsonObject
    {
        public string Id => Json.Text(this["id"]);
        public string Summary => Json.Text(this["summary"]);
        public bool Adapts => Json.Flag(this["adapts"]);
        public bool Recommended => Json.Flag(this["recommended"]);
        public Dictionary<string, object> RecommendedParams => Json.Map(this["recommended_params"], x0 => x0);
    }

    public sealed class DisarmRequest : Request
    {
        public DisarmRequest() : base("disarm") { }
    }

    public sealed class ErdMessage : Message
    {
        public int Trial => Json.Integer(this["trial"]);
        public string Label => Json.Text(this["label"]);
        public double? Erd => Json.NumberOrNull(this["erd"]);
        public double Level => Json.Number(this["level"]);
        public bool Valid => Json.Flag(this["valid"]);
    }

    public sealed class Estimate : JsonObject
    {
        public int NTrials => Json.Integer(this["n_trials"]);
        public double Accuracy => Json.Number(this["accuracy"]);
        public double Low => Json.Number(this["low"]);
        public double High => Json.Number(this["high"]);
        public double ChanceLimit => Json.Number(this["chance_limit"]);
        public string Verdict => Json.Text(this["verdict"]);
        public string Advice => Json.Text(this["advice"]);
    }

    public sealed class ExportRequest : Request
    {
        public ExportRequest() : base("export") { }
        public string Format { get => Json.Text(this["format"]); set => this["format"] = value; }
        public string Session { get => Json.Text(this["session"]); set => this["session"] = value; }
    }

    public sealed class WarningMessage : Message
    {
        public string Code => Json.Text(this["code"]);
        public string Message => Json.Text(this["message"]);
    }

    public sealed class AgendaRequest : Request
    {
        public AgendaRequest() : base("agenda") { }
        public string Participant { get => Json.Text(this["participant"]); set => this["participant"] = value; }
    }

    public sealed class ChoicesRequest : Request
    {
        public ChoicesRequest() : base("choices") { }
    }

    public sealed class ClockRequest : Request
    {
        public ClockRequest() : base("clock") { }
    }

    public sealed class HistoryRequest : Request
    {
        public HistoryRequest() : base("history") { }
    }

    public sealed class NotesRequest : Request
    {
        public NotesRequest() : base("notes") { }
    }

    public sealed class ScoresRequest : Request
    {
        public ScoresRequest() : base("scores") { }
        public int After { get => Json.Integer(this["after"]); set => this["after"] = value; }
    }

    public sealed class StateRequest : Request
    {
        public StateRequest() : base("state") { }
    }

    public sealed class StudyRequest : Request
    {
        public StudyRequest() : base("study") { }
        public string Unless { get => Json.Text(this["unless"]); set => this["unless"] = value; }
    }

    public sealed class Health : JsonObject
    {
        public double Sfreq => Json.Number(this["sfreq"]);
        public double? MeasuredSfreq => Json.NumberOrNull(this["measured_sfreq"]);
        public int NChannels => Json.Integer(this["n_channels"]);
        public double LagMs => Json.Number(this["lag_ms"]);
        public int Gaps => Json.Integer(this["gaps"]);
        public double Speed => Json.Number(this["speed"]);
    }

    public sealed class IntentMessage : Message
    {
        public string Predicted => Json.Text(this["predicted"]);
        public double Confidence => Json.Number(this["confidence"]);
        public double DecidedTime => Json.Number(this["decided_time"]);
        public double LatencyMs => Json.Number(this["latency_ms"]);
    }

    public sealed class LiveMessage : Message
    {
        public Dictionary<string, double> Probabilities => Json.Map(this["probabilities"], x0 => Json.Number(x0));
        public double? Bar => Json.NumberOrNull(this["bar"]);
        public int? Trial => Json.IntegerOrNull(this["trial"]);
        public double Confidence => Json.Number(this["confidence"]);
        public bool Valid => Json.Flag(this["valid"]);
        public double? Active => Json.NumberOrNull(this["active"]);
        public double[] Cursor => Json.Items(this["cursor"], x0 => Json.Number(x0));
        public double? Control => Json.NumberOrNull(this["control"]);
        public Dictionary<string, double> Controls => Json.Map(this["controls"], x0 => Json.Number(x0));
    }

    public sealed class MatchRequest : Request
    {
        public MatchRequest() : base("match") { }
        public string Model { get => Json.Text(this["model"]); set => this["model"] = value; }
        public string Classes { get => Json.Text(this["classes"]); set => this["classes"] = value; }
        public string[] Assign { get => Json.Items(this["assign"], x0 => Json.Text(x0)); set => this["assign"] = value; }
    }

    public sealed class ModelChoice : JsonObject
    {
        public string Id => Json.Text(this["id"]);
        public string Participant => Json.Text(this["participant"]);
        public string Decoder => Json.Text(this["decoder"]);
        public string Mode => Json.Text(this["mode"]);
        public string Started => Json.Text(this["started"]);
        public string FittedOn => Json.Text(this["fitted_on"]);
        public int NTrials => Json.Integer(this["n_trials"]);
        public string Start => Json.Text(this["start"]);
        public bool PassedOver => Json.Flag(this["passed_over"]);
    }

    public sealed class OperatingCurve : JsonObject
    {
        public double RestSeconds => Json.Number(this["rest_seconds"]);
        public OperatingPoint[] Points => Json.Items(this["points"], x0 => Json.Fill(new OperatingPoint(), x0));
    }

    public sealed class OperatingPoint : JsonObject
    {
        public double Asked => Json.Number(this["asked"]);
        public double HitRate => Json.Number(this["hit_rate"]);
        public double WrongRate => Json.Number(this["wrong_rate"]);
        public double? FalsePerMinute => Json.NumberOrNull(this["false_per_minute"]);
        public double? Delay => Json.NumberOrNull(this["delay"]);
    }

    public sealed class OutcomeMessage : Message
    {
        public int Trial => Json.Integer(this["trial"]);
        public string Label => Json.Text(this["label"]);
        public string Result => Json.Text(this["result"]);
        public string Reached => Json.Text(this["reached"]);
        public double CueTime => Json.Number(this["cue_time"]);
        public double Seconds => Json.Number(this["seconds"]);
    }

    public sealed class PauseRequest : Request
    {
        public PauseRequest() : base("pause") { }
    }

    public sealed class StepRequest : Request
    {
        public StepRequest() : base("step") { }
        public string Participant { get => Json.Text(this["participant"]); set => this["participant"] = value; }
        public int[] At { get => Json.Items(this["at"], x0 => Json.Integer(x0)); set => this["at"] = value; }
        public string Group { get => Json.Text(this["group"]); set => this["group"] = value; }
    }

    public sealed class ProtocolChoice : JsonObject
    {
        public string Id => Json.Text(this["id"]);
        public string Description => Json.Text(this["description"]);
        public string Feedback => Json.Text(this["feedback"]);
        public string[] Classes => Json.Items(this["classes"], x0 => Json.Text(x0));
        public int NTrials => Json.Integer(this["n_trials"]);
        public double Minutes => Json.Number(this["minutes"]);
        public string Kind => Json.Text(this["kind"]);
        public bool SelfPaced => Json.Flag(this["self_paced"]);
    }

    public sealed class PulseRequest : Request
    {
        public PulseRequest() : base("pulse") { }
        public int Action { get => Json.Integer(this["action"]); set => this["action"] = value; }
    }

    public sealed class QualityMessage : Message
    {
        public ChannelQuality[] Channels => Json.Items(this["channels"], x0 => Json.Fill(new ChannelQuality(), x0));
        public double TraceSfreq => Json.Number(this["trace_sfreq"]);
        public double[][] Traces => Json.Items(this["traces"], x0 => Json.Items(x0, x1 => Json.Number(x1)));
        public double[][] Spectra => Json.Items(this["spectra"], x0 => Json.Items(x0, x1 => Json.Number(x1)));
    }

    public sealed class QuitRequest : Request
    {
        public QuitRequest() : base("quit") { }
    }

    public sealed class RecoverRequest : Request
    {
        public RecoverRequest() : base("recover") { }
        public string Session { get => Json.Text(this["session"]); set => this["session"] = value; }
        public bool Finish { get => Json.Flag(this["finish"]); set => this["finish"] = value; }
    }

    public sealed class RefitRequest : Request
    {
        public RefitRequest() : base("refit") { }
        public string Decoder { get => Json.Text(this["decoder"]); set => this["decoder"] = value; }
        public Dictionary<string, object> Params { get => Json.Map(this["params"], x0 => x0); set => this["params"] = value; }
        public string[] Without { get => Json.Items(this["without"], x0 => Json.Text(x0)); set => this["without"] = value; }
    }

    public sealed class RejectMessage : Message
    {
        public int Trial => Json.Integer(this["trial"]);
        public bool Undone => Json.Flag(this["undone"]);
    }

    public sealed class RejectRequest : Request
    {
        public RejectRequest() : base("reject") { }
        public int? Trial { get => Json.IntegerOrNull(this["trial"]); set => this["trial"] = value; }
    }

    public sealed class Reply : JsonObject
    {
        public bool Ok => Json.Flag(this["ok"]);
        public int? Id => Json.IntegerOrNull(this["id"]);
        public string Code => Json.Text(this["code"]);
        public string Error => Json.Text(this["error"]);
        public StateMessage State => Json.Fill(new StateMessage(), this["state"]);
        public ScoreMessage[] Scores => Json.Items(this["scores"], x0 => Json.Fill(new ScoreMessage(), x0));
        public Choices Choices => Json.Fill(new Choices(), this["choices"]);
        public TaughtMessage Taught => Json.Fill(new TaughtMessage(), this["taught"]);
        public double? Now => Json.NumberOrNull(this["now"]);
        public double? At => Json.NumberOrNull(this["at"]);
        public bool? Recorded => Json.FlagOrNull(this["recorded"]);
        public int? Trial => Json.IntegerOrNull(this["trial"]);
    }

    public sealed class ScreenRequest : Request
    {
        public ScreenRequest() : base("screen") { }
        public string Status { get => Json.Text(this["status"]); set => this["status"] = value; }
        public double? Lease { get => Json.NumberOrNull(this["lease"]); set => this["lease"] = value; }
    }

    public sealed class ScreenFaultsRequest : Request
    {
        public ScreenFaultsRequest() : base("screen_faults") { }
        public string[] Faults { get => Json.Items(this["faults"], x0 => Json.Text(x0)); set => this["faults"] = value; }
    }

    public sealed class ShownRequest : Request
    {
        public ShownRequest() : base("shown") { }
        public int Trial { get => Json.Integer(this["trial"]); set => this["trial"] = value; }
        public string Phase { get => Json.Text(this["phase"]); set => this["phase"] = value; }
        public double At { get => Json.Number(this["at"]); set => this["at"] = value; }
        public double Drawn { get => Json.Number(this["drawn"]); set => this["drawn"] = value; }
    }

    public sealed class UnusableRequest : Request
    {
        public UnusableRequest() : base("unusable") { }
        public string Name { get => Json.Text(this["name"]); set => this["name"] = value; }
        public string Kind { get => Json.Text(this["kind"]); set => this["kind"] = value; }
    }

    public sealed class RestoreRequest : Request
    {
        public RestoreRequest() : base("restore") { }
        public int Trial { get => Json.Integer(this["trial"]); set => this["trial"] = value; }
    }

    public sealed class ResumeRequest : Request
    {
        public ResumeRequest() : base("resume") { }
        public bool WithoutScreen { get => Json.Flag(this["without_screen"]); set => this["without_screen"] = value; }
    }

    public sealed class RewardMessage : Message
    {
        public int Trial => Json.Integer(this["trial"]);
        public string Label => Json.Text(this["label"]);
        public double? Erd => Json.NumberOrNull(this["erd"]);
        public double? Laterality => Json.NumberOrNull(this["laterality"]);
        public double Threshold => Json.Number(this["threshold"]);
        public bool Rewarded => Json.Flag(this["rewarded"]);
        public bool Valid => Json.Flag(this["valid"]);
        public string Reason => Json.Text(this["reason"]);
        public bool Artifact => Json.Flag(this["artifact"]);
        public double[][] Bands => Json.Items(this["bands"], x0 => Json.Items(x0, x1 => Json.Number(x1)));
        public double[] Hemispheres => Json.Items(this["hemispheres"], x0 => Json.Number(x0));
        public Dictionary<string, double?> Emg => Json.Map(this["emg"], x0 => Json.NumberOrNull(x0));
        public double LatencyMs => Json.Number(this["latency_ms"]);
        public bool Late => Json.Flag(this["late"]);
        public double CueTime => Json.Number(this["cue_time"]);
        public double DecidedTime => Json.Number(this["decided_time"]);
    }

    public sealed class RewardRate : JsonObject
    {
        public int Trials => Json.Integer(this["trials"]);
        public int Rewarded => Json.Integer(this["rewarded"]);
        public double? Erd => Json.NumberOrNull(this["erd"]);
    }

    public sealed class RewardSummary : JsonObject
    {
        public string Site => Json.Text(this["site"]);
        public RewardRate Attempts => Json.Fill(new RewardRate(), this["attempts"]);
        public RewardRate Rest => Json.Fill(new RewardRate(), this["rest"]);
        public double? Laterality => Json.NumberOrNull(this["laterality"]);
        public double? PValue => Json.NumberOrNull(this["p_value"]);
        public bool? Control => Json.FlagOrNull(this["control"]);
        public string Verdict => Json.Text(this["verdict"]);
    }

    public sealed class RunRequest : Request
    {
        public RunRequest() : base("run") { }
        public string Participant { get => Json.Text(this["participant"]); set => this["participant"] = value; }
        public string Protocol { get => Json.Text(this["protocol"]); set => this["protocol"] = value; }
        public string Language { get => Json.Text(this["language"]); set => this["language"] = value; }
        public int? Trials { get => Json.IntegerOrNull(this["trials"]); set => this["trials"] = value; }
        public int? Seed { get => Json.IntegerOrNull(this["seed"]); set => this["seed"] = value; }
        public string Classes { get => Json.Text(this["classes"]); set => this["classes"] = value; }
        public string[] Class { get => Json.Items(this["class"], x0 => Json.Text(x0)); set => this["class"] = value; }
        public string[] Assign { get => Json.Items(this["assign"], x0 => Json.Text(x0)); set => this["assign"] = value; }
        public Dictionary<string, object> Params { get => Json.Map(this["params"], x0 => x0); set => this["params"] = value; }
        public string[] Set { get => Json.Items(this["set"], x0 => Json.Text(x0)); set => this["set"] = value; }
        public double[] Window { get => Json.Items(this["window"], x0 => Json.Number(x0)); set => this["window"] = value; }
        public object Channels { get => this["channels"]; set => this["channels"] = value; }
        public bool SelfPaced { get => Json.Flag(this["self_paced"]); set => this["self_paced"] = value; }
        public double? CueGap { get => Json.NumberOrNull(this["cue_gap"]); set => this["cue_gap"] = value; }
        public bool Wait { get => Json.Flag(this["wait"]); set => this["wait"] = value; }
        public string Model { get => Json.Text(this["model"]); set => this["model"] = value; }
        public bool NoCalibration { get => Json.Flag(this["no_calibration"]); set => this["no_calibration"] = value; }
        public bool FromOthers { get => Json.Flag(this["from_others"]); set => this["from_others"] = value; }
        public string Adapt { get => Json.Text(this["adapt"]); set => this["adapt"] = value; }
        public bool CompareStatic { get => Json.Flag(this["compare_static"]); set => this["compare_static"] = value; }
        public string[] Also { get => Json.Items(this["also"], x0 => Json.Text(x0)); set => this["also"] = value; }
        public object Sham { get => this["sham"]; set => this["sham"] = value; }
        public double FalsePerMinute { get => Json.Number(this["false_per_minute"]); set => this["false_per_minute"] = value; }
        public bool Free { get => Json.Flag(this["free"]); set => this["free"] = value; }
        public bool Live { get => Json.Flag(this["live"]); set => this["live"] = value; }
        public double Threshold { get => Json.Number(this["threshold"]); set => this["threshold"] = value; }
        public double? Early { get => Json.NumberOrNull(this["early"]); set => this["early"] = value; }
        public string Erd { get => Json.Text(this["erd"]); set => this["erd"] = value; }
        public double? SuccessRate { get => Json.NumberOrNull(this["success_rate"]); set => this["success_rate"] = value; }
        public string[] Emg { get => Json.Items(this["emg"], x0 => Json.Text(x0)); set => this["emg"] = value; }
        public string[] EmgVoid { get => Json.Items(this["emg_void"], x0 => Json.Text(x0)); set => this["emg_void"] = value; }
    }

    public sealed class ScoreMessage : Message
    {
        public int Trial => Json.Integer(this["trial"]);
        public string Label => Json.Text(this["label"]);
        public string Predicted => Json.Text(this["predicted"]);
        public Dictionary<string, double> Probabilities => Json.Map(this["probabilities"], x0 => Json.Number(x0));
        public double Confidence => Json.Number(this["confidence"]);
        public double? Bar => Json.NumberOrNull(this["bar"]);
        public bool Valid => Json.Flag(this["valid"]);
        public string Reason => Json.Text(this["reason"]);
        public bool Artifact => Json.Flag(this["artifact"]);
        public string Decoder => Json.Text(this["decoder"]);
        public double LatencyMs => Json.Number(this["latency_ms"]);
        public bool Late => Json.Flag(this["late"]);
        public bool Unsure => Json.Flag(this["unsure"]);
        public bool Early => Json.Flag(this["early"]);
        public double CueTime => Json.Number(this["cue_time"]);
        public double DecidedTime => Json.Number(this["decided_time"]);
        public string[] Repaired => Json.Items(this["repaired"], x0 => Json.Text(x0));
        public bool Trusted => Json.Flag(this["trusted"]);
    }

    public sealed class MarkerRequest : Request
    {
        public MarkerRequest() : base("marker") { }
        public string Text { get => Json.Text(this["text"]); set => this["text"] = value; }
        public double? At { get => Json.NumberOrNull(this["at"]); set => this["at"] = value; }
    }

    public sealed class Sham : JsonObject
    {
        public double? HitRate { get => Json.NumberOrNull(this["hit_rate"]); set => this["hit_rate"] = value; }
        public string Replay { get => Json.Text(this["replay"]); set => this["replay"] = value; }
    }

    public sealed class ShamMessage : Message
    {
        public string Replaces => Json.Text(this["replaces"]);
        public int? Trial => Json.IntegerOrNull(this["trial"]);
        public string Predicted => Json.Text(this["predicted"]);
        public Dictionary<string, double> Probabilities => Json.Map(this["probabilities"], x0 => Json.Number(x0));
        public double Confidence => Json.Number(this["confidence"]);
        public double? Bar => Json.NumberOrNull(this["bar"]);
        public bool Valid => Json.Flag(this["valid"]);
        public bool Unsure => Json.Flag(this["unsure"]);
        public bool Rewarded => Json.Flag(this["rewarded"]);
        public double Level => Json.Number(this["level"]);
    }

    public sealed class ShownMessage : Message
    {
        public int Trial => Json.Integer(this["trial"]);
        public string Phase => Json.Text(this["phase"]);
        public double At => Json.Number(this["at"]);
        public double Drawn => Json.Number(this["drawn"]);
    }

    public sealed class SimulateRequest : Request
    {
        public SimulateRequest() : base("simulate") { }
        public string Imagine { get => Json.Text(this["imagine"]); set => this["imagine"] = value; }
        public bool Blinks { get => Json.Flag(this["blinks"]); set => this["blinks"] = value; }
        public bool Jaw { get => Json.Flag(this["jaw"]); set => this["jaw"] = value; }
        public bool Hum { get => Json.Flag(this["hum"]); set => this["hum"] = value; }
        public string[] Loose { get => Json.Items(this["loose"], x0 => Json.Text(x0)); set => this["loose"] = value; }
    }

    public sealed class Simulation : JsonObject
    {
        public bool Blinks => Json.Flag(this["blinks"]);
        public bool Jaw => Json.Flag(this["jaw"]);
        public bool Hum => Json.Flag(this["hum"]);
        public string[] Loose => Json.Items(this["loose"], x0 => Json.Text(x0));
        public string Imagine => Json.Text(this["imagine"]);
    }

    public sealed class StartRequest : Request
    {
        public StartRequest() : base("start") { }
    }

    public sealed class StateMessage : Message
    {
        public string Status => Json.Text(this["status"]);
        public string Stream => Json.Text(this["stream"]);
        public int Trial => Json.Integer(this["trial"]);
        public string[] Classes => Json.Items(this["classes"], x0 => Json.Text(x0));
        public double[][] Bands => Json.Items(this["bands"], x0 => Json.Items(x0, x1 => Json.Number(x1)));
        public ScoreMessage LastScore => Json.Fill(new ScoreMessage(), this["last_score"]);
        public string Mode => Json.Text(this["mode"]);
        public int? NTrials => Json.IntegerOrNull(this["n_trials"]);
        public object Feedback => this["feedback"];
        public Dictionary<string, string> Directions => Json.Map(this["directions"], x0 => Json.Text(x0));
        public string Participant => Json.Text(this["participant"]);
        public string Protocol => Json.Text(this["protocol"]);
        public string Decoder => Json.Text(this["decoder"]);
        public string Adapt => Json.Text(this["adapt"]);
        public string Markers => Json.Text(this["markers"]);
        public Health Health => Json.Fill(new Health(), this["health"]);
        public bool Recording => Json.Flag(this["recording"]);
        public string Screen => Json.Text(this["screen"]);
        public Calibration Calibration => Json.Fill(new Calibration(), this["calibration"]);
        public string Model => Json.Text(this["model"]);
        public string Report => Json.Text(this["report"]);
        public string Error => Json.Text(this["error"]);
        public bool Guided => Json.Flag(this["guided"]);
        public string Control => Json.Text(this["control"]);
        public string CueStream => Json.Text(this["cue_stream"]);
        public bool ScreenHold => Json.Flag(this["screen_hold"]);
        public string[] Channels => Json.Items(this["channels"], x0 => Json.Text(x0));
        public string[] SwitchedOff => Json.Items(this["switched_off"], x0 => Json.Text(x0));
        public Dictionary<string, int> MarkersSeen => Json.Map(this["markers_seen"], x0 => Json.Integer(x0));
        public Estimate Estimate => Json.Fill(new Estimate(), this["estimate"]);
        public Simulation Simulation => Json.Fill(new Simulation(), this["simulation"]);
        public bool Sham => Json.Flag(this["sham"]);
        public bool SelfPaced => Json.Flag(this["self_paced"]);
        public int[] Revisable => Json.Items(this["revisable"], x0 => Json.Integer(x0));
        public string[] ScreenFaults => Json.Items(this["screen_faults"], x0 => Json.Text(x0));
        public Wording Wording => Json.Fill(new Wording(), this["wording"]);
        public Dictionary<string, object> Params => Json.Map(this["params"], x0 => x0);
        public string[] PlanWarnings => Json.Items(this["plan_warnings"], x0 => Json.Text(x0));
        public RewardSummary Erd => Json.Fill(new RewardSummary(), this["erd"]);
        public ActionsState Actions => Json.Fill(new ActionsState(), this["actions"]);
    }

    public sealed class StopRequest : Request
    {
        public StopRequest() : base("stop") { }
    }

    public sealed class StreamChoice : JsonObject
    {
        public string Id => Json.Text(this["id"]);
        public string Name => Json.Text(this["name"]);
        public string Type => Json.Text(this["type"]);
        public string Host => Json.Text(this["host"]);
        public int NChannels => Json.Integer(this["n_channels"]);
        public double Sfreq => Json.Number(this["sfreq"]);
        public bool IsMarkers => Json.Flag(this["is_markers"]);
    }

    public sealed class ChannelRequest : Request
    {
        public ChannelRequest() : base("channel") { }
        public string Name { get => Json.Text(this["name"]); set => this["name"] = value; }
        public bool On { get => Json.Flag(this["on"]); set => this["on"] = value; }
    }

    public sealed class TaughtMessage : Message
    {
        public string Label => Json.Text(this["label"]);
        public double Start => Json.Number(this["start"]);
        public double End => Json.Number(this["end"]);
        public int Trials => Json.Integer(this["trials"]);
        public int Windows => Json.Integer(this["windows"]);
    }

    public sealed class TeachRequest : Request
    {
        public TeachRequest() : base("teach") { }
        public string Label { get => Json.Text(this["label"]); set => this["label"] = value; }
        public double Start { get => Json.Number(this["start"]); set => this["start"] = value; }
        public double? End { get => Json.NumberOrNull(this["end"]); set => this["end"] = value; }
    }

    public sealed class UpdateMessage : Message
    {
        public int Trial => Json.Integer(this["trial"]);
        public double Ddw => Json.Number(this["ddw"]);
        public double[][] PreviousBands => Json.Items(this["previous_bands"], x0 => Json.Items(x0, x1 => Json.Number(x1)));
        public double[][] Bands => Json.Items(this["bands"], x0 => Json.Items(x0, x1 => Json.Number(x1)));
        public double DurationMs => Json.Number(this["duration_ms"]);
        public double[][] RealisedBands => Json.Items(this["realised_bands"], x0 => Json.Items(x0, x1 => Json.Number(x1)));
    }

    public sealed class WeightsMessage : Message
    {
        public int Trial => Json.Integer(this["trial"]);
        public double[] Frequencies => Json.Items(this["frequencies"], x0 => Json.Number(x0));
        public double[] Weights => Json.Items(this["weights"], x0 => Json.Number(x0));
        public double[][] Bands => Json.Items(this["bands"], x0 => Json.Items(x0, x1 => Json.Number(x1)));
        public double? Ddw => Json.NumberOrNull(this["ddw"]);
        public double? Threshold => Json.NumberOrNull(this["threshold"]);
    }

    public sealed class Wording : JsonObject
    {
        public string Language => Json.Text(this["language"]);
        public Dictionary<string, string> Texts => Json.Map(this["texts"], x0 => Json.Text(x0));
        public Dictionary<string, ClassWording> Classes => Json.Map(this["classes"], x0 => Json.Fill(new ClassWording(), x0));
        public string[] OwnTexts => Json.Items(this["own_texts"], x0 => Json.Text(x0));
    }

    public sealed class ReportRequest : Request
    {
        public ReportRequest() : base("report") { }
        public string Session { get => Json.Text(this["session"]); set => this["session"] = value; }
    }

    internal static class Topics
    {
        internal static Message New(string topic)
        {
            switch (topic)
            {
                case "score": return new ScoreMessage();
                case "update": return new UpdateMessage();
                case "cue": return new CueMessage();
                case "live": return new LiveMessage();
                case "state": return new StateMessage();
                case "quality": return new QualityMessage();
                case "warning": return new WarningMessage();
                case "compare": return new CompareMessage();
                case "collected": return new CollectedMessage();
                case "weights": return new WeightsMessage();
                case "reject": return new RejectMessage();
                case "shown": return new ShownMessage();
                case "sham": return new ShamMessage();
                case "reward": return new RewardMessage();
                case "erd": return new ErdMessage();
                case "action": return new ActionMessage();
                case "intent": return new IntentMessage();
                case "outcome": return new OutcomeMessage();
                case "taught": return new TaughtMessage();
                default: return new Message();
            }
        }
    }
}
