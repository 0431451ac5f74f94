-- Starts each script that writes; see scripts.py. A command that an operator has renamed makes
-- the check itself fail, which counts as a refusal.
do
  local name, denied = PREFIX .. 'changes', {}
  local arguments = { name, 0, 0 }
  for command, count in pairs(COMMANDS) do
    local known, allowed = pcall(redis.acl_check_cmd, command, unpack(arguments, 1, count))
    if not (known and allowed) then
      table.insert(denied, command)
    end
  end
  if #denied > 0 then
    table.sort(denied)
    return redis.error_reply('NOPERM it may not run ' .. table.concat(denied, ', '))
  end
end
