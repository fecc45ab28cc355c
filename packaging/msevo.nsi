; The Windows installer: for one user, with no administrator rights. windows.py gives the definitions.
Unicode true
ManifestDPIAware true
RequestExecutionLevel user
SetCompressor /SOLID lzma

!include LogicLib.nsh
!include MUI2.nsh

!define WINDOW "$INSTDIR\msevo-window.exe"
!define CLASSES "Software\Classes"
!define LISTED "Software\Microsoft\Windows\CurrentVersion\Uninstall\msevo"

Name "msevo ${VERSION}"
OutFile "${TARGET}"
InstallDir "$LOCALAPPDATA\Programs\msevo"
InstallDirRegKey HKCU "${LISTED}" InstallLocation

!define MUI_ICON "${ICON}"
!define MUI_UNICON "${ICON}"
!define MUI_FINISHPAGE_RUN "${WINDOW}"
!insertmacro MUI_PAGE_DIRECTORY
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

; Windows lets nobody write to a program that is running.
!macro RefuseIfRunning PROGRAM
  ${If} ${FileExists} "${PROGRAM}"
    ClearErrors
    FileOpen $0 "${PROGRAM}" a
    ${If} ${Errors}
      MessageBox MB_ICONSTOP "msevo is running. Close it, and try again." /SD IDOK
      SetErrorLevel 2
      Quit
    ${EndIf}
    FileClose $0
  ${EndIf}
!macroend

!macro RefreshExplorer
  System::Call "shell32::SHChangeNotify(i 0x08000000, i 0, p 0, p 0)"
!macroend

Section
  !insertmacro RefuseIfRunning "${WINDOW}"
  !insertmacro RefuseIfRunning "$INSTDIR\msevo.exe"
  ; Libraries of an older version must not stay among the new ones.
  ${If} ${FileExists} "${WINDOW}"
  ${AndIf} ${FileExists} "$INSTDIR\uninstall.exe"
    ExecWait '"$INSTDIR\uninstall.exe" /S _?=$INSTDIR'
  ${EndIf}

  SetOutPath "$INSTDIR"
  File /r "${FILES}"
  WriteUninstaller "$INSTDIR\uninstall.exe"

  ; The folder in which the shortcuts start.
  SetOutPath "$DOCUMENTS"
  CreateShortcut "$SMPROGRAMS\msevo.lnk" "${WINDOW}"
  CreateShortcut "$SMPROGRAMS\msevo command prompt.lnk" "$SYSDIR\cmd.exe" '/k set "PATH=$INSTDIR;%PATH%"'

  WriteRegStr HKCU "${CLASSES}\.msevo" "" msevo.project
  WriteRegStr HKCU "${CLASSES}\msevo.project" "" "msevo project"
  WriteRegStr HKCU "${CLASSES}\msevo.project\DefaultIcon" "" "${WINDOW},0"
  WriteRegStr HKCU "${CLASSES}\msevo.project\shell\open\command" "" '"${WINDOW}" "%1"'
  !insertmacro RefreshExplorer

  WriteRegStr HKCU "${LISTED}" DisplayName msevo
  WriteRegStr HKCU "${LISTED}" DisplayVersion "${VERSION}"
  WriteRegStr HKCU "${LISTED}" DisplayIcon "${WINDOW}"
  WriteRegStr HKCU "${LISTED}" InstallLocation "$INSTDIR"
  WriteRegStr HKCU "${LISTED}" UninstallString '"$INSTDIR\uninstall.exe"'
  WriteRegStr HKCU "${LISTED}" QuietUninstallString '"$INSTDIR\uninstall.exe" /S'
  WriteRegDWORD HKCU "${LISTED}" EstimatedSize ${KILOBYTES}
  WriteRegDWORD HKCU "${LISTED}" NoModify 1
  WriteRegDWORD HKCU "${LISTED}" NoRepair 1
SectionEnd

; Projects, preferences and recovery copies stay.
Section Uninstall
  !insertmacro RefuseIfRunning "${WINDOW}"
  !insertmacro RefuseIfRunning "$INSTDIR\msevo.exe"
  !include "${REMOVALS}"
  Delete "$INSTDIR\uninstall.exe"
  RMDir "$INSTDIR"
  RMDir /r "$LOCALAPPDATA\msevo\Cache\kernels"
  Delete "$SMPROGRAMS\msevo.lnk"
  Delete "$SMPROGRAMS\msevo command prompt.lnk"

  ReadRegStr $0 HKCU "${CLASSES}\.msevo" ""
  ${If} $0 == msevo.project
    DeleteRegKey HKCU "${CLASSES}\.msevo"
  ${EndIf}
  DeleteRegKey HKCU "${CLASSES}\msevo.project"
  DeleteRegKey HKCU "${LISTED}"
  !insertmacro RefreshExplorer
SectionEnd
