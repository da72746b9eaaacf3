"""What is on screen, a folder per part. A panel draws the scene and calls the commands."""
