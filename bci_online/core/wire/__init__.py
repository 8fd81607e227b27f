"""What goes over the sockets: messages, requests and their JSON."""
