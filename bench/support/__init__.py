"""Small tools that know nothing about trials."""
