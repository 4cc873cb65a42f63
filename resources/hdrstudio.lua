-- HDR Studio in darktable: merge the selected photographs, or open them in HDR Studio's window.
-- Copy this file into darktable's lua folder, and add `require "hdrstudio"` to luarc.
-- It is part of HDR Studio, and under the MIT licence.

local dt = require "darktable"

local NAME = "hdrstudio"
local WINDOWS = dt.configuration.running_os == "windows"
local SLASH = WINDOWS and "\\" or "/"

dt.preferences.register(
  NAME, "program", "string", "HDR Studio: program",
  "the full path of hdrstudio, unless it is on the PATH", NAME
)

local function quoted(text)
  if WINDOWS then
    return '"' .. text:gsub("%%", '"^%%"') .. '"' -- cmd expands % even between quotes
  end
  return "'" .. text:gsub("'", "'\\''") .. "'"
end

local function path_of(image)
  return image.path .. SLASH .. image.filename
end

local function command_line(words, images)
  local program = dt.preferences.read(NAME, "program", "string")
  local parts = { quoted(program ~= "" and program or NAME), table.unpack(words) }
  for _, image in ipairs(images) do
    parts[#parts + 1] = quoted(path_of(image))
  end
  return table.concat(parts, " ")
end

local function execute(line)
  return dt.control.execute(WINDOWS and '"' .. line .. '"' or line)
end

local function content_of(path)
  local file = io.open(path, "rb")
  if not file then
    return nil
  end
  local start = file:read(4000) or ""
  file:close()
  return start
end

local function unused_name(image)
  local stem = image.path .. SLASH .. image.filename:gsub("%.[^.]*$", "") .. "_hdr"
  local path, number = stem .. ".dng", 1
  while content_of(path) do
    number = number + 1
    path = stem .. "_" .. number .. ".dng"
  end
  return path
end

local function is_a_bracket(images)
  if #images < 2 then
    dt.print("HDR Studio: select the two or more exposures of one bracket")
  end
  return #images >= 2
end

local function tell(text)
  dt.print_log(text)
  dt.print((text:gsub("&", "&amp;"):gsub("<", "&lt;"))) -- darktable reads it as markup
end

local function merge(images)
  if not is_a_bracket(images) then
    return nil
  end
  local target = unused_name(images[1])
  local log = string.format("%s%s%s-%d.txt", dt.configuration.tmp_dir, SLASH, NAME, images[1].id)
  local job = dt.gui.create_job("merging with HDR Studio")
  local status = execute(command_line({ "merge", "-o", quoted(target) }, images) .. " 2>" .. quoted(log))
  job.valid = false
  local notes = content_of(log) or ""
  os.remove(log)
  if not content_of(target) then
    tell("HDR Studio could not merge them. " .. notes)
    return nil
  end
  local merged = dt.database.import(target)
  local doubt = status ~= 0 and " Some frame did not align well: open them in HDR Studio." or ""
  tell("HDR Studio merged them into " .. merged.filename .. "." .. doubt .. " " .. notes)
  return merged
end

local function open(images)
  if is_a_bracket(images) then
    local line = command_line({}, images)
    execute(WINDOWS and 'start "" ' .. line or line .. " &")
  end
end

local ACTIONS = {
  { "hdrstudio_merge", "merge with HDR Studio", merge, "align and merge them, and import the DNG" },
  { "hdrstudio_open", "open in HDR Studio", open, "align, inspect and finish them there" },
}

for _, action in ipairs(ACTIONS) do
  local name, label, run, tooltip = table.unpack(action)
  dt.gui.libs.image.register_action(name, label, function(_, images) run(images) end, tooltip)
  dt.register_event(name, "shortcut", function() run(dt.gui.action_images) end, label)
end

-- `destroy` is for darktable's script manager, and the others are for other scripts.
return {
  merge = merge,
  open = open,
  destroy = function()
    for _, action in ipairs(ACTIONS) do
      dt.gui.libs.image.destroy_action(action[1])
      dt.destroy_event(action[1], "shortcut")
    end
  end,
}
