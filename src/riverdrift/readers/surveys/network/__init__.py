"""River networks: from a layer of lines, or from a table of reaches, to one `Reaches`."""
