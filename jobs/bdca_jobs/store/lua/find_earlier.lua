#!lua flags=no-writes

local id, refusal = made_earlier(args.collection)
return refusal or id
