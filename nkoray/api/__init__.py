"""`optimize` and `bench`: the functions that wire the parts together. `nkoray` exports them."""
