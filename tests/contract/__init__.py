"""The rules that every method keeps. `pytest tests/contract -k NAME` holds one method to them."""
