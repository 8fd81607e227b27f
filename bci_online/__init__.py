"""A real-time motor-imagery BCI server."""
