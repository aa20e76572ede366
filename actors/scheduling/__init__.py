"""The online stage: how users and providers agree on who computes what."""
