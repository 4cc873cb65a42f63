@echo off
rem Open .hdrstudio projects with this bundle, for this user. "register --remove" undoes it.
setlocal
set "CLASSES=HKCU\Software\Classes"
if "%~1"=="--remove" (
    reg delete "%CLASSES%\.hdrstudio" /f
    reg delete "%CLASSES%\HDRStudio.Project" /f
    exit /b
)
reg add "%CLASSES%\.hdrstudio" /ve /d HDRStudio.Project /f
reg add "%CLASSES%\HDRStudio.Project" /ve /d "HDR Studio project" /f
reg add "%CLASSES%\HDRStudio.Project\shell\open\command" /ve /d "\"%~dp0HDR Studio.exe\" \"%%1\"" /f
