import { readFileSync } from 'node:fs';
import { lauxlib, lua, lualib, to_luastring } from 'fengari';

/** Runs the health script as Argo CD does: with the object in the global `obj`, and no string library. */
export function argoHealthOf(object) {
  const state = lauxlib.luaL_newstate();
  lauxlib.luaL_requiref(state, to_luastring('_G'), lualib.luaopen_base, 1);
  push(state, object);
  lua.lua_setglobal(state, to_luastring('obj'));
  if (lauxlib.luaL_dostring(state, to_luastring(readFileSync('deploy/argocd/health.lua', 'utf8')))) {
    throw new Error(lua.lua_tojsstring(state, -1));
  }
  return { status: fieldOf(state, 'status'), message: fieldOf(state, 'message') };
}

function fieldOf(state, name) {
  lua.lua_getfield(state, -1, to_luastring(name));
  const value = lua.lua_tojsstring(state, -1);
  lua.lua_pop(state, 1);
  return value;
}

function push(state, value) {
  lua.lua_checkstack(state, 3);
  if (value === null || value === undefined) {
    lua.lua_pushnil(state);
  } else if (typeof value === 'object') {
    lua.lua_newtable(state);
    for (const [key, entry] of Object.entries(value)) {
      push(state, Array.isArray(value) ? Number(key) + 1 : key);
      push(state, entry);
      lua.lua_settable(state, -3);
    }
  } else {
    const pushers = { number: lua.lua_pushnumber, boolean: lua.lua_pushboolean, string: lua.lua_pushstring };
    pushers[typeof value](state, value);
  }
}
