"""The page that `mebmodels play` opens. The browser draws and edits; every number is computed here."""
