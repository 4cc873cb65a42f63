@echo off
rem Run the tests of this checkout. Takes any pytest arguments.
setlocal
if not defined PYTHON (where /q py && set "PYTHON=py" || set "PYTHON=python")
"%PYTHON%" "%~dp0bootstrap.py" test %*
exit /b %errorlevel%
