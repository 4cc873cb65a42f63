@echo off
rem Start HDR Studio from this checkout. Takes any hdrstudio arguments.
setlocal
if not defined PYTHON (where /q py && set "PYTHON=py" || set "PYTHON=python")
"%PYTHON%" "%~dp0bootstrap.py" run %*
exit /b %errorlevel%
