# crmon's settings in the compose stack. Add your detector's from ../crmon.example.yaml.
nats:
  listen: 0.0.0.0:4222
  # Only the stack and this machine reach the port. Before you publish it more
  # widely, replace this line with a producer's user and password.
  allow_anonymous: true
http:
  external_url: http://127.0.0.1:9417
alerts:
  receivers:
    - {name: alertmanager, type: alertmanager, url: "http://alertmanager:9093"}
