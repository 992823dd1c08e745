#!lua flags=no-writes
-- Returns the rights that the scripts lack, which of the given commands this user may not call,
-- and which of them the server does not have.
local refused, unknown = {}, {}
for name, command in pairs(args.commands) do
  local allowed = may_call(unpack(command))
  if allowed == nil then table.insert(unknown, name) end
  if allowed == false then table.insert(refused, name) end
end
return {missing_rights(), refused, unknown}
