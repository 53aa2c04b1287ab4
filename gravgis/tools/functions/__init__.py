"""The tools, one to a module. Each imports heavy libraries in its body, so help is instant."""
