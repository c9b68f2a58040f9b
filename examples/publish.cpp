// Publishes one event to crmon with the NATS C client, and waits until it is stored.
//
//   g++ -o publish publish.cpp -lnats && ./publish [URL]
#include <nats/nats.h>

#include <cstdio>

int main(int argc, char **argv) {
  const double energy = 21.6, zenith = 35.2;  // EeV, degrees
  // %.17g keeps every digit; rounded energies bias the fits. The locale must be "C".
  char event[256];
  const int size = std::snprintf(event, sizeof event, R"({"id":"cpp-1","energy":%.17g,"zenith":%g,"run":17})", energy, zenith);

  natsConnection *connection = nullptr;
  jsCtx *jetstream = nullptr;
  natsStatus status = natsConnection_ConnectTo(&connection, argc > 1 ? argv[1] : "nats://127.0.0.1:4222");
  if (status == NATS_OK) status = natsConnection_JetStream(&jetstream, connection, nullptr);
  if (status == NATS_OK) status = js_Publish(nullptr, jetstream, "crmon.events.default", event, size, nullptr, nullptr);
  jsCtx_Destroy(jetstream);
  natsConnection_Destroy(connection);

  if (status != NATS_OK) {
    std::fprintf(stderr, "not stored: %s\n", natsStatus_GetText(status));
    return 1;
  }
  std::puts("stored");
}
