//! The gRPC build service and its client.
