"""Questions about a group of accounts: whom its members follow most, and which of them are the largest.

docs/internals/groups.md explains the statistics, and says which file does what.
"""
