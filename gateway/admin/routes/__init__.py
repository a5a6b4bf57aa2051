"""The routes, one file a subject. Each has a `routes` table, and all but the `public` need the token."""
