#!lua flags=allow-oom
-- A worker that is shutting down returns its part, which costs no attempt.

local job, part = claimed_part()
if job then
  requeue_part(job, args.token, part)
end
