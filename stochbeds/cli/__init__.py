"""The commands: flags in, one public call, text out."""
