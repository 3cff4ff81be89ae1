name: napari-shzern
display_name: Shack-Hartmann (shzern)
