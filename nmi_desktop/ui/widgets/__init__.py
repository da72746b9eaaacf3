"""Controls, layouts and tables that know nothing of projects."""
