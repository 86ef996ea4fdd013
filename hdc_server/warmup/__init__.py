"""`hdc warmup`: compiles every kernel ahead, by making each kind of call on sample graphs."""
