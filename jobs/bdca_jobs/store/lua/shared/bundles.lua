-- A bundle is staged under a short expiry, and counts only once a script adopts it. Removing its
-- key is all that deleting it takes: the collector then removes its blob, if it has one.

-- Whether all the fields were written before the staged bundle could expire.
local function is_whole(id)
  local bundle = key('bundle', id)
  return call('HLEN', bundle) == tonumber(call('HGET', bundle, 'fields'))
end

-- Write the fields of a bundle that came as the arguments from `first` on. Returns whether any did.
local function write_packed(id, first)
  return ARGV[first] and call('HSET', key('bundle', id), unpack(ARGV, first))
end

local function drop_bundle(id)
  if id then
    call('UNLINK', key('bundle', id))
  end
end

-- Tell the collector that these blobs may exist. A process may remember the namespace of a database
-- that this one has replaced, as when Redis restarts without its files. This database knows nothing
-- of those blobs, and must not take them for orphans.
local function register_blobs(blobs)
  local ours = call('GET', key('namespace'))
  for _, blob in ipairs(blobs) do
    if string.match(blob, '^(%x+)/') == ours and call('ZADD', key('blobs'), 0, blob) == 1 then
      keep_until(key('blobs'), call('PEXPIRETIME', key('namespace')))
    end
  end
end

-- An owner's index of data sets has no expiry while an unfinished job pins one of them.
local function pin_index(owner, id, is_pinned)
  local index, pinned = key('index', 'datasets', owner), key('pinned', owner)
  call(is_pinned and 'SADD' or 'SREM', pinned, id)
  if call('EXISTS', pinned) == 1 then
    call('PERSIST', index)
  else
    keep_until(index, math.max(now, call('PEXPIRETIME', key('expiry'))))
  end
end

-- Make a data set expire at the latest of its holders' deadlines, or drop it if it has no holder.
-- Its holders are its owner and the jobs that use it. An unfinished job's deadline is infinite.
local function update_expiry(id)
  local bundle, holders = key('bundle', id), key('holders', id)
  local owner, idempotency = unpack(call('HMGET', bundle, 'owner', 'idempotency'))
  local index = owner and key('index', 'datasets', owner)
  call('ZREMRANGEBYSCORE', holders, '-inf', now)
  local deadline = call('ZRANGE', holders, -1, -1, 'WITHSCORES')[2]
  if not deadline then
    drop_bundle(id)
    if index then
      remove_from_index(index, id)
    end
  elseif deadline == 'inf' then
    call('PERSIST', bundle)
    call('PERSIST', holders)
    if idempotency then
      call('PERSIST', idempotency)
    end
    if index then
      call('ZREM', key('expiry'), id .. ' ' .. index)
    end
  else
    deadline = tonumber(deadline)
    call('PEXPIREAT', bundle, deadline)
    call('PEXPIREAT', holders, deadline)
    if idempotency then
      call('PEXPIREAT', idempotency, deadline)
    end
    if index then
      expire_from_index(index, id, deadline)
    end
  end
  if index then
    pin_index(owner, id, deadline == 'inf')
  end
end

local function hold(id, holder, deadline)
  call('ZADD', key('holders', id), deadline, holder)
  update_expiry(id)
end

local function release(id, holder)
  call('ZREM', key('holders', id), holder)
  update_expiry(id)
end

local function owns_dataset(owner, id)
  return call('HGET', key('bundle', id), 'owner') == owner
end

local function describe_dataset(id)
  local bundle = key('bundle', id)
  local fields = call('HMGET', bundle, 'document', 'created')
  return { id, fields[1], fields[2], call('PEXPIRETIME', bundle) }
end
