@echo off
rem Build the desktop bundle, in dist or in the folder given.
setlocal
if not defined PYTHON (where /q py && set "PYTHON=py" || set "PYTHON=python")
"%PYTHON%" "%~dp0build_bundle.py" %*
exit /b %errorlevel%
