"""What the map and the plots share: a base widget, painter helpers and export as an image."""
