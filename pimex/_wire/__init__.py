"""What the server and the public package share: wire formats, addresses and the operator's HTTP calls."""
