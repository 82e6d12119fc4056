"""The one run loop of `mot track`, `mot batch`, `mot site` and `mot watch`, and the sinks that they share."""
