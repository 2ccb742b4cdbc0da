"""Life distributions, stress laws, fits and their intervals."""
