// Decodes each line of input, a Sparkplug B payload in hexadecimal, to a line of JSON.

import { createInterface } from "node:readline";
import sparkplug from "sparkplug-payload";

const codec = sparkplug.get("spBv1.0");
const plainNumbers = (_key, value) =>
  value?.toNumber ? value.toNumber() : value;

for await (const line of createInterface({ input: process.stdin })) {
  console.log(
    JSON.stringify(codec.decodePayload(Buffer.from(line, "hex")), plainNumbers),
  );
}
