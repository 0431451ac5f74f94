#!lua flags=allow-oom
-- Refuse, and drop, a half-written bundle whose remaining `bytes` no longer fit.

local refusal = lack_of_room(args.bytes)
if refusal then
  drop_bundle(args.id)
end
return refusal
