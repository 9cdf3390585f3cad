"""The `clearbook` command. It is no library: import `clearbook` instead."""
