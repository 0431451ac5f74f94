#!lua flags=allow-oom
-- A worker that is shutting down returns its step, which costs no attempt.

local job, step = claimed_step()
if job then
  take_back(job, args.token, step)
end
