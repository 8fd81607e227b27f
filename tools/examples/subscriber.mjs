// Prints each score. Run `npm install` in this folder, then: node subscriber.mjs [ADDRESS]
import { Subscriber } from "zeromq";

const socket = new Subscriber();
socket.connect(process.argv[2] ?? "tcp://127.0.0.1:5556");
socket.subscribe("score");
for await (const [, payload] of socket) {
  const { trial, predicted, confidence } = JSON.parse(payload);
  console.log(`trial ${trial}: ${predicted} (${confidence.toFixed(2)})`);
}
