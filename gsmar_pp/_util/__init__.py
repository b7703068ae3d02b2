"""Tools that know nothing about the model: errors, checks of arguments, files and workers."""
