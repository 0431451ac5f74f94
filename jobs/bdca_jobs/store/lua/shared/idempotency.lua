-- An owner's `Idempotency-Key` names the job, data set or model that it made, for as long as that
-- is kept. The record holds the request's `fingerprint`, and the name of the key as `idempotency`.

local function key_and_record(collection, digest, id)
  if collection == 'job' then
    return key('idempotency', args.owner, digest), id and key('job', id)
  end
  return key('idempotency', args.owner, collection, digest), id and key('bundle', id)
end

-- The id of what this key has made, if anything, and a refusal if another request made it.
local function made_earlier(collection)
  local id = args.key and call('GET', (key_and_record(collection, args.key)))
  if not id then
    return nil
  end
  local _, record = key_and_record(collection, args.key, id)
  local stored = call('HGET', record, 'fingerprint')
  if not stored then
    -- An earlier release has removed the record, and left the key.
    return nil
  elseif args.fingerprint and stored ~= args.fingerprint and stored ~= args.former then
    return id, redis.error_reply('REFUSED idempotency_mismatch')
  end
  return id
end

local function remember_key(collection, id)
  if args.key then
    local name, record = key_and_record(collection, args.key, id)
    call('SET', name, id)
    call('HSET', record, 'idempotency', name, 'fingerprint', args.fingerprint)
  end
end

local function forget_key(record)
  local name = call('HGET', record, 'idempotency')
  if name then
    call('DEL', name)
    call('HDEL', record, 'idempotency')
  end
end
