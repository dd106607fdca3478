// Usage: node aedes.js PORT. A broker that knows only MQTT 3.1.1. It refuses subscriptions under
// homeassistant/, and closes the connection on the state of a meter named `forbidden`.

import { createServer } from "node:net";
import { Aedes } from "aedes";

const broker = await Aedes.createBroker({
  authorizePublish(_client, packet, done) {
    done(
      packet.topic.endsWith("/forbidden/state") ? new Error("forbidden") : null,
    );
  },
  authorizeSubscribe(_client, subscription, done) {
    done(
      null,
      subscription.topic.startsWith("homeassistant/") ? null : subscription,
    );
  },
});
createServer(broker.handle).listen(Number(process.argv[2]), "127.0.0.1");
