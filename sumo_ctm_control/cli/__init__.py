"""The sumo-ctm command: one thin module for each subcommand."""
