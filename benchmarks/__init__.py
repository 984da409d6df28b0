"""Speed beside peers. Each ratio comes from one run on one machine."""
