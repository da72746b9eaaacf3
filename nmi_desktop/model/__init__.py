"""The statistical model of traffic on a new day, behind `variance`, `kriging` and all bands."""
