"""The ZeroMQ stream: wire format, server and client."""
