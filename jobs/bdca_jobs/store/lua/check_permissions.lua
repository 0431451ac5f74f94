#!lua flags=allow-oom
-- Does only what every script that writes begins with.
