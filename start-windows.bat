@echo off
rem Opens the studio, after fetching Python and Saygo's packages if they are not here yet.
rem Paths stay in quotes and out of bracketed blocks, where a bracket in a folder's name would end the block.
setlocal DisableDelayedExpansion
chcp 65001 >nul
title Saygo
set "SAYGO_UV_VERSION=0.13.15"
rem LiteRT's wheels trail the newest Python. Windows on ARM lacks a wheel too, and runs the x86-64 Python.
set "SAYGO_PYTHON=cpython-3.13-windows-x86_64-none"
set "SAYGO_PROGRAM=%LOCALAPPDATA%\saygo-program"
set "REMEDY=Check the internet connection and that 2 GB are free, then start Saygo again."
set "PYTHONPATH="
set "PYTHONHOME="

set "PROBLEM=This file is not in Saygo's folder. Unpack the whole download with Extract All, and start it from there."
pushd "%~dp0" || goto failed
if not exist pyproject.toml goto failed
set "PROBLEM=Saygo cannot write to your AppData folder. Check the free space."
if not exist "%SAYGO_PROGRAM%" mkdir "%SAYGO_PROGRAM%"
cd >"%SAYGO_PROGRAM%\wanted" || goto failed
type pyproject.toml >>"%SAYGO_PROGRAM%\wanted"
if not exist "%SAYGO_PROGRAM%\env\Scripts\saygo.exe" goto set_up
fc /b "%SAYGO_PROGRAM%\wanted" "%SAYGO_PROGRAM%\ready" >nul 2>&1 && goto studio

:set_up
echo Setting Saygo up. This needs the internet once, and takes a few minutes.
del "%SAYGO_PROGRAM%\ready" 2>nul
rem Some workplaces' networks have certificates of their own.
set "UV_SYSTEM_CERTS=1"

echo Step 1 of 3: the installer
set "PROBLEM=The installer could not be fetched. %REMEDY%"
set "UV_UNMANAGED_INSTALL=%SAYGO_PROGRAM%\uv"
set "SAYGO_UV=%SAYGO_PROGRAM%\uv\uv.exe"
rem PowerShell 7's module path breaks the built-in PowerShell.
set "PSModulePath="
if not exist "%SAYGO_UV%" powershell -NoProfile -ExecutionPolicy Bypass -Command "irm https://astral.sh/uv/%SAYGO_UV_VERSION%/install.ps1 | iex"
if not exist "%SAYGO_UV%" goto failed

echo Step 2 of 3: Python
set "PROBLEM=Python could not be fetched. %REMEDY%"
"%SAYGO_PROGRAM%\env\Scripts\python.exe" -c "pass" 2>nul && goto packages
if exist "%SAYGO_PROGRAM%\env" rmdir /s /q "%SAYGO_PROGRAM%\env"
"%SAYGO_UV%" venv --python %SAYGO_PYTHON% "%SAYGO_PROGRAM%\env" || goto failed

:packages
echo Step 3 of 3: Saygo's packages
set "PROBLEM=Saygo's packages could not be installed. %REMEDY%"
rem A folder that was only moved needs nothing new.
"%SAYGO_UV%" pip install --offline --python "%SAYGO_PROGRAM%\env" --only-binary :all: --no-binary saygo --editable ".[trainer]" 2>nul && goto installed
"%SAYGO_UV%" pip install --python "%SAYGO_PROGRAM%\env" --only-binary :all: --no-binary saygo --editable ".[trainer]" || goto failed

:installed
copy /y /b "%SAYGO_PROGRAM%\wanted" "%SAYGO_PROGRAM%\ready" >nul

:studio
if not exist "%SystemRoot%\System32\msvcp140.dll" echo Saygo also needs Microsoft's Visual C++ runtime. Install it from https://aka.ms/vs/17/release/vc_redist.x64.exe
echo Opening the studio in your browser.
set "PROBLEM=Saygo has stopped; the lines above say why. To set it up afresh, delete AppData\Local\saygo-program. No recordings are in it."
rem Smart App Control may block saygo.exe, which is made on this computer and so is known to nobody.
"%SAYGO_PROGRAM%\env\Scripts\python.exe" -m trainer.cli studio %*
if %errorlevel%==0 exit /b 0
if %errorlevel%==130 exit /b 0

:failed
echo.
echo %PROBLEM%
pause
exit /b 1
